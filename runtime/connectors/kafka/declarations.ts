import type { AdapterDeclaration } from '../declaration.ts';

export const KAFKA_ADAPTERS: readonly AdapterDeclaration[] = [];
