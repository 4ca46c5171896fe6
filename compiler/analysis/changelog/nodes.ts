import type { NodeBase } from '../application.ts';

export interface ChangelogNode extends NodeBase {
  readonly kind: 'changelog';
}
