import type { AdapterDeclaration } from '../../connectors/declaration.ts';

export const CHANGE_FORMATS: readonly AdapterDeclaration[] = [];
