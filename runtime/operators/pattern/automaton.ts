// Turns a pattern into a graph of steps, in which the first branch of a choice is the preferred one.
import { unreachable } from '../../values/errors.ts';
import type { PatternTree, Variable } from './spec.ts';

/** With counted repeats and the orders of `&` written out. */
export const STEPS_MAX = 50_000;
export const PERMUTED_ITEMS_MAX = 12;

/**
 * Threads wait at `event` and `signal`, and pass the others at once. `enter` and `leave` enclose a
 * repeat that could take nothing, which a regular expression does not count as one.
 */
export type StepKind =
  | Exclude<PatternTree['kind'], 'sequence' | 'alternation' | 'permutation' | 'repeat'>
  | 'choice'
  | 'enter'
  | 'leave'
  | 'match';

/** One class for every kind, so that the matcher's loop sees one shape. */
export class Step {
  next: Step;
  /** The other branch of a choice. */
  other: Step = this;
  variable = -1;
  timer = -1;
  millis = 0;
  /** The running measures that a definition may read from here on. */
  readonly live: number[] = [];

  constructor(
    readonly id: number,
    readonly kind: StepKind,
    next: Step | undefined,
  ) {
    this.next = next ?? this;
  }
}

export interface Automaton {
  readonly start: Step;
  readonly steps: readonly Step[];
}

export class PatternTooLarge extends Error {}

function mayTakeNothing(tree: PatternTree): boolean {
  if (tree.kind === 'repeat') return tree.min === 0 || mayTakeNothing(tree.item);
  if (!('items' in tree)) return tree.kind !== 'event' && tree.kind !== 'signal';
  return tree.kind === 'alternation'
    ? tree.items.some(mayTakeNothing)
    : tree.items.every(mayTakeNothing);
}

/** Builds from the end backwards: each method returns the step that begins its part. */
class Builder {
  readonly steps: Step[] = [];
  private parts = 0;

  add(kind: StepKind, next?: Step): Step {
    const step = new Step(this.steps.length, kind, next);
    this.steps.push(step);
    return step;
  }

  build(tree: PatternTree, next: Step): Step {
    // Parts are counted too, since one such as A{0} makes no step.
    if (Math.max(this.steps.length, this.parts++) > STEPS_MAX) throw new PatternTooLarge();
    switch (tree.kind) {
      case 'sequence':
        return tree.items.reduceRight((rest, item) => this.build(item, rest), next);
      case 'alternation':
        return this.firstOf(tree.items.map((item) => this.build(item, next)));
      case 'permutation':
        return this.permutation(tree.items, next);
      case 'repeat':
        return this.repeat(tree, next);
      case 'event':
      case 'condition':
      case 'timer':
      case 'signal':
      case 'stop':
      case 'restart':
        return Object.assign(this.add(tree.kind, next), tree);
      default:
        return unreachable(tree);
    }
  }

  private firstOf(branches: readonly Step[]): Step {
    return branches.reduceRight((other, preferred) =>
      Object.assign(this.add('choice', preferred), { other }),
    );
  }

  /** Orders that have the same items left share their ends, so n items take 2^n parts and not n!. */
  private permutation(items: readonly PatternTree[], next: Step): Step {
    if (items.length > PERMUTED_ITEMS_MAX) throw new PatternTooLarge();
    const byItemsLeft = [next];
    for (let left = 1; left < 2 ** items.length; left++) {
      const branches = items.flatMap((item, index) =>
        left & (1 << index) ? [this.build(item, byItemsLeft[left ^ (1 << index)] as Step)] : [],
      );
      byItemsLeft.push(this.firstOf(branches));
    }
    return byItemsLeft.at(-1) as Step;
  }

  private repeat({ item, min, max }: PatternTree & { kind: 'repeat' }, next: Step): Step {
    const optional = (after: Step) =>
      mayTakeNothing(item)
        ? this.add('enter', this.build(item, this.add('leave', after)))
        : this.build(item, after);
    let rest = next;
    if (max === null) {
      rest = this.add('choice');
      rest.next = optional(rest);
      rest.other = next;
    } else for (let count = min; count < max; count++) rest = this.firstOf([optional(rest), next]);
    for (let count = 0; count < min; count++) rest = this.build(item, rest);
    return rest;
  }
}

function markLiveMeasures(
  steps: readonly Step[],
  variables: readonly Pick<Variable, 'reads'>[],
): void {
  const before = steps.map((): Step[] => []);
  for (const step of steps)
    for (const after of [step.next, step.other]) before[after.id]?.push(step);
  for (const measure of new Set(variables.flatMap(({ reads }) => reads))) {
    const reaching = new Set(
      steps.filter((step) => variables[step.variable]?.reads.includes(measure)),
    );
    for (const step of reaching) {
      step.live.push(measure);
      for (const earlier of before[step.id] ?? []) reaching.add(earlier);
    }
  }
}

export function buildAutomaton(
  tree: PatternTree,
  variables: readonly Pick<Variable, 'reads'>[],
): Automaton {
  const builder = new Builder();
  const start = builder.build(tree, builder.add('match'));
  markLiveMeasures(builder.steps, variables);
  return { start, steps: builder.steps };
}

/** The kinds of the steps that an attempt can reach before it has taken anything. */
export function openingKinds({ start }: Automaton): Set<StepKind> {
  const reached = new Set([start]);
  for (const step of reached)
    if (step.kind !== 'event' && step.kind !== 'signal') reached.add(step.next).add(step.other);
  return new Set([...reached].map(({ kind }) => kind));
}
