import type { NodeBase } from '../application.ts';

export interface ProcessorNode extends NodeBase {
  readonly kind: 'processor';
}
