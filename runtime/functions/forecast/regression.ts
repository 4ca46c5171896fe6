// Linear regression, by the normal equations.

/** Keeps the equations solvable where columns repeat each other, as a pure wave's lags do. */
const RIDGE = 1e-10;

function dot(left: Float64Array, right: Float64Array, count: number): number {
  let sum = 0;
  for (let index = 0; index < count; index++)
    sum += (left[index] as number) * (right[index] as number);
  return sum;
}

/** The sums of products of every two columns, as the rows of a lower triangle. */
export function crossProducts(
  columns: readonly Float64Array[],
  weights?: Float64Array,
): Float64Array[] {
  const weighted = new Float64Array(weights?.length ?? 0);
  return columns.map((column, row) => {
    for (let index = 0; index < weighted.length; index++)
      weighted[index] = (column[index] as number) * (weights?.[index] as number);
    const products = new Float64Array(row + 1);
    for (let other = 0; other <= row; other++) {
      const factor = columns[other] as Float64Array;
      products[other] = dot(weights ? weighted : column, factor, column.length);
    }
    return products;
  });
}

/** Fits the last of the `chosen` columns to the others, and to each leading run of them. */
export class Regression {
  /** The Cholesky factor of the chosen cross products. */
  private readonly factor: Float64Array[] = [];

  constructor(products: readonly Float64Array[], chosen: readonly number[]) {
    for (const [row, column] of chosen.entries()) {
      const line = new Float64Array(row + 1);
      this.factor.push(line);
      for (let index = 0; index <= row; index++) {
        const other = chosen[index] as number;
        const product = products[Math.max(column, other)]?.[Math.min(column, other)] as number;
        const above = this.factor[index] as Float64Array;
        const rest = product - dot(line, above, index);
        line[index] =
          index < row
            ? rest / (above[index] as number)
            : Math.sqrt(Math.max(rest, 0) + RIDGE * (product + RIDGE));
      }
    }
  }

  /** The sum of squared errors that the first `count` columns leave. */
  squaredError(count: number): number {
    const unexplained = (this.factor.at(-1) as Float64Array).subarray(count);
    return dot(unexplained, unexplained, unexplained.length);
  }

  coefficients(): number[] {
    const solved = Array.from((this.factor.at(-1) as Float64Array).subarray(0, -1));
    for (let row = solved.length - 1; row >= 0; row--) {
      const line = this.factor[row] as Float64Array;
      const value = (solved[row] as number) / (line[row] as number);
      solved[row] = value;
      for (let index = 0; index < row; index++)
        solved[index] = (solved[index] as number) - value * (line[index] as number);
    }
    return solved;
  }
}

const REWEIGHTINGS = 3;
/** Errors below this share of the mean error all weigh the same. */
const SMALL_ERROR = 0.25;

/** Coefficients that nearly minimise the absolute error, so that a few spikes do not bend the fit. */
export function robustFit(columns: readonly Float64Array[], target: Float64Array): number[] {
  const all = [...columns, target];
  const chosen = all.map((_, index) => index);
  let coefficients = new Regression(crossProducts(all), chosen).coefficients();
  for (let round = 0; round < REWEIGHTINGS; round++) {
    const errors = target.slice();
    for (const [position, column] of columns.entries()) {
      const coefficient = coefficients[position] as number;
      for (let row = 0; row < errors.length; row++)
        errors[row] = (errors[row] as number) - coefficient * (column[row] as number);
    }
    let total = 0;
    for (let row = 0; row < errors.length; row++) total += Math.abs(errors[row] as number);
    const small = (SMALL_ERROR * total) / errors.length;
    if (small === 0) break;
    for (let row = 0; row < errors.length; row++)
      errors[row] = small / Math.max(small, Math.abs(errors[row] as number));
    coefficients = new Regression(crossProducts(all, errors), chosen).coefficients();
  }
  return coefficients;
}
