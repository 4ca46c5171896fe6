import type { TqlType } from '../../../runtime/values/types.ts';
import { refuse } from '../../diagnostics.ts';
import type { DefinitionOf, SourceOutput } from '../../syntax/statement-tree.ts';
import type { Stream } from '../application.ts';
import type { Analysis } from '../context.ts';
import type { QueryRequest } from '../query/check.ts';

export function changelogType(definition: DefinitionOf<'stream'>, _row: TqlType): TqlType {
  return refuse(definition.name.span, 'unsupported', 'tqlc does not implement CHANGELOG streams');
}

export function checkChangelogStream(
  definition: DefinitionOf<'stream'>,
  _stream: Stream,
  _analysis: Analysis,
): void {
  refuse(definition.name.span, 'unsupported', 'tqlc does not implement CHANGELOG streams');
}

/** A query with a changelog among its inputs. */
export function addLiveView(request: QueryRequest, _analysis: Analysis): void {
  refuse(request.span, 'unsupported', 'tqlc does not implement live views');
}

/** `OUTPUT TO ... MAP`. `events` is all that the source reads. */
export function checkTableMap(
  _name: string,
  _source: DefinitionOf<'source'>,
  output: SourceOutput,
  _events: Stream,
  _analysis: Analysis,
): void {
  refuse(output.stream.span, 'unsupported', 'tqlc does not implement OUTPUT TO ... MAP');
}
