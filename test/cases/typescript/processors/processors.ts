import type { Batch, Context, Integer } from 'tqlc/extension';

interface Named {
  name: string;
  value: Integer;
}

export class Tally {
  constructor(private readonly properties: { limit: number }) {}

  process({ name, value }: Named, context: Context<{ name: string; total: number }, { values: number[] }>): void {
    context.state ??= { values: [] };
    context.state.values.push(value);
    const total = context.state.values.reduce((sum, each) => sum + each);
    context.send({ name, total });
    context.send([{ name, total: total * 10 }], []);
    context.send({ added: [{ name, total: total * 100 }], removed: [] });
    if (total > this.properties.limit) {
      throw Object.assign(new Error(`${total} is over the limit`), { name: 'InvalidDataException' });
    }
  }
}

type StepContext = Context<{ step: Integer; entered: Integer[]; gone: Integer[] }, number>;

export class Steps {
  processBatch({ added, removed }: Batch<Named>, context: StepContext): void {
    context.state = (context.state ?? 0) + 1;
    context.send({ step: context.state, entered: added.map(({ value }) => value), gone: removed.map(({ value }) => value) });
  }
}

export class Mirror {
  processBatch(batch: Batch<Named>, { send }: Context<Named>): void {
    send(batch);
  }
}
