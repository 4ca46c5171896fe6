import type { Aggregate, Integer } from 'tqlc/extension';

export class WeightedSum implements Aggregate<number, number> {
  private total = 0;

  add(value: number, weight: number): void {
    if (weight < 0) throw new Error('A weight is negative');
    this.total += value * weight;
  }

  remove(value: number, weight: number): void {
    this.total -= value * weight;
  }

  result(): number {
    return this.total;
  }
}

export class Kinds {
  private readonly seen = new Set<number>();

  incAggValue(value: number): void {
    this.seen.add(value);
  }

  getAggValue(): Integer {
    return this.seen.size;
  }
}

class Collector {
  protected readonly values: number[] = [];

  add(value: number): void {
    this.values.push(value);
  }
}

export class Median extends Collector {
  result(): number {
    const sorted = this.values.toSorted((left, right) => left - right);
    return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  }
}
