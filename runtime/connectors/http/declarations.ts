import type { AdapterDeclaration } from '../declaration.ts';

export const HTTP_ADAPTERS: readonly AdapterDeclaration[] = [];
