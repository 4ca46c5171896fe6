import { refuse } from '../../diagnostics.ts';
import type { Span } from '../../source.ts';
import type { DefinitionOf } from '../../syntax/statement-tree.ts';
import type { Analysis } from '../context.ts';

export function importTypeScript(_path: string, span: Span, _analysis: Analysis): void {
  refuse(span, 'unsupported', 'tqlc does not implement IMPORT');
}

export function checkProcessor(definition: DefinitionOf<'processor'>, _analysis: Analysis): void {
  refuse(definition.name.span, 'unsupported', 'tqlc does not implement open processors');
}
