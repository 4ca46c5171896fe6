import { refuse } from '../../diagnostics.ts';
import type { PatternClause } from '../../syntax/tree.ts';
import type { Analysis } from '../context.ts';
import type { QueryRequest } from '../query/check.ts';

export function addPatternQuery(
  _request: QueryRequest,
  clause: PatternClause,
  _analysis: Analysis,
): void {
  refuse(clause.span, 'unsupported', 'tqlc does not implement MATCH_PATTERN');
}
