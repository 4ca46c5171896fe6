import type { AdapterDeclaration } from '../declaration.ts';

export const CDC_ADAPTERS: readonly AdapterDeclaration[] = [];
