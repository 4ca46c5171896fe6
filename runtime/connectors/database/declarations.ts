import type { AdapterDeclaration } from '../declaration.ts';
import { DATABASE_WRITER } from './writer/declaration.ts';

export const DATABASE_ADAPTERS: readonly AdapterDeclaration[] = [DATABASE_WRITER];
