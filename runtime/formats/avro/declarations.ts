import type { AdapterDeclaration } from '../../connectors/declaration.ts';

export const AVRO_FORMATS: readonly AdapterDeclaration[] = [];
