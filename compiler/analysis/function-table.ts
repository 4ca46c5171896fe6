import { AGGREGATES, FUNCTIONS } from '../../runtime/functions/catalog.ts';
import type {
  AggregateDeclaration,
  FunctionDeclaration,
} from '../../runtime/functions/declaration.ts';

type Form = NonNullable<FunctionDeclaration['form']>;

/** The built-in functions, and those that the application imports. */
export class FunctionTable {
  private readonly functions: FunctionDeclaration[] = [...FUNCTIONS];
  private readonly aggregates: AggregateDeclaration[] = [...AGGREGATES];

  addFunction(declaration: FunctionDeclaration): void {
    this.functions.unshift(declaration);
  }

  addAggregate(declaration: AggregateDeclaration): void {
    this.aggregates.unshift(declaration);
  }

  all(form: Form): FunctionDeclaration[] {
    return this.functions.filter((declaration) => (declaration.form ?? 'function') === form);
  }

  overloads(form: Form, name: string): FunctionDeclaration[] {
    const folded = name.toLowerCase();
    return this.all(form).filter((declaration) => declaration.name.toLowerCase() === folded);
  }

  aggregate(name: string): AggregateDeclaration | undefined {
    return this.aggregates.find(
      (declaration) => declaration.name.toLowerCase() === name.toLowerCase(),
    );
  }

  /** For suggestions. */
  names(): string[] {
    return [...this.all('function'), ...this.aggregates].map(({ name }) => name);
  }
}
