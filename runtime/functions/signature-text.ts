// How the reference and the checker's messages write a function.
import { scalar, typeName } from '../values/types.ts';
import type { FunctionDeclaration, Parameter } from './declaration.ts';

export function parameterName(parameter: Parameter): string {
  if (parameter === 'any' || parameter === 'List') return parameter;
  return typeName(typeof parameter === 'string' ? scalar(parameter) : parameter);
}

export function isConstant({ name, parameters }: FunctionDeclaration): boolean {
  return parameters.length === 0 && /\.([A-Z\d_]+|NaN)$/.test(name);
}

export function signatureText(declaration: FunctionDeclaration): string {
  const { name, form, parameters, repeated } = declaration;
  if (isConstant(declaration)) return name;
  const names = parameters.map(parameterName);
  if (repeated) names.push(`[${repeated.map(parameterName).join(', ')}]...`);
  const callWith = (given: readonly string[]): string =>
    `${name}()`.replace('()', `(${given.join(', ')})`);
  const [receiver, ...others] = names;
  if (form === 'member') return `${receiver}.${name}`;
  return form === 'method' ? `${receiver}.${callWith(others)}` : callWith(names);
}
