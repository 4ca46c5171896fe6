import type { AdapterDeclaration } from '../declaration.ts';

export const DATABASE_ADAPTERS: readonly AdapterDeclaration[] = [];
