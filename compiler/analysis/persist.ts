import { refuse } from '../diagnostics.ts';
import type { StreamOptions } from '../syntax/statement-tree.ts';
import type { Name } from '../syntax/tree.ts';
import type { Stream } from './application.ts';
import type { Analysis } from './context.ts';

/** Called as a `PERSIST` stream is created. */
export function persistStream(
  _name: Name,
  _stream: Stream,
  persist: NonNullable<StreamOptions['persist']>,
  _analysis: Analysis,
): void {
  refuse(persist.span, 'unsupported', 'tqlc does not implement PERSIST');
}

/** Called once every statement has added its nodes. */
export function connectPersistedStreams(_analysis: Analysis): void {}
