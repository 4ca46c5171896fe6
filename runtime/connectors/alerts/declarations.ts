import type { AdapterDeclaration } from '../declaration.ts';

export const ALERT_ADAPTERS: readonly AdapterDeclaration[] = [];
