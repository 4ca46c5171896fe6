import type { NodeBase } from '../application.ts';

export interface PatternNode extends NodeBase {
  readonly kind: 'pattern';
}
