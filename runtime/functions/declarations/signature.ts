// A short way to declare the library. Implementations are named, so `check` loads only what prepares literals.

import { listOf, type ScalarKind, scalar, type TqlType } from '../../values/types.ts';
import { compileCharset } from '../charsets.ts';
import { compileDateFormatter } from '../dates/format.ts';
import { compileDateParser } from '../dates/parse.ts';
import { compileRounding } from '../decimals.ts';
import type { FunctionDeclaration, FunctionSignature, Parameter } from '../declaration.ts';
import { compilePointer } from '../json-pointer.ts';
import { compileLike, compileSearch } from '../like.ts';
import { compileMaskMode } from '../masking.ts';
import { compileRegex } from '../regex/java-regex.ts';
import { compileTemplate } from '../string-format.ts';

type Preparer = NonNullable<FunctionSignature['prepare']>['with'];

/** Parameters that are text in TQL, and reach the implementation compiled. */
const PREPARED: Readonly<Record<string, readonly [module: string, prepare: Preparer]>> = {
  Regex: ['regex/java-regex', compileRegex],
  Like: ['like', compileLike],
  Search: ['like', compileSearch],
  DateParser: ['dates/parse', compileDateParser],
  DateFormatter: ['dates/format', compileDateFormatter],
  MaskMode: ['masking', compileMaskMode],
  Charset: ['charsets', compileCharset],
  Rounding: ['decimals', compileRounding],
  Pointer: ['json-pointer', compilePointer],
  Template: ['string-format', compileTemplate],
};

const SIGNATURE = /^((?:[\w.| ]|\(\)\.)+)\((.*?)(?:(?:, )?\.\.\.(.*))?\): (\S+)$/;

/**
 * Takes a signature such as `TO_DATE|TO_DATEF(Zone, Object, DateParser): DateTime`.
 * - `|` stands between names for the same thing.
 * - `first().second` is a call that the method `second`, with no arguments, must follow.
 * - A method's first parameter is its receiver.
 * - `Zone` is the application's zone, which TQL does not write.
 * - With a `?` after any parameter, nulls are passed on and do not make the result null.
 * - The parameters after `...` repeat.
 */
type Declare<Module> = (
  signature: string,
  implementation: keyof Module & string,
  summary: string,
  more?: Pick<Partial<FunctionSignature>, 'returns' | 'validate'>,
) => FunctionDeclaration[];

function typeOf(text: string): ScalarKind | TqlType {
  return text.endsWith('[]')
    ? listOf(scalar(text.slice(0, -2) as ScalarKind))
    : (text as ScalarKind);
}

function parametersOf(text: string): Parameter[] {
  const names = text
    .replaceAll('?', '')
    .split(', ')
    .filter((name) => name !== '' && name !== 'Zone');
  return names.map(typeOf);
}

export function declarer<Module>(
  module: string,
): Record<'call' | 'method' | 'member', Declare<Module>> {
  const inForm =
    (form: FunctionSignature['form']): Declare<Module> =>
    (signature, implementation, summary, more) => {
      const [, names = '', fixed = '', repeated, returns = ''] = SIGNATURE.exec(signature) ?? [];
      if (names === '') throw new Error(`${signature} is not a signature`);
      const written = parametersOf(fixed);
      const index = written.findIndex((parameter) => String(parameter) in PREPARED);
      const prepared = PREPARED[String(written[index])];
      return names.split('|').map((name) => ({
        name,
        form,
        parameters: prepared ? written.with(index, 'String') : written,
        repeated: repeated === undefined ? undefined : parametersOf(repeated),
        returns: typeOf(returns),
        summary,
        takesNull: signature.includes('?'),
        takesZone: fixed.startsWith('Zone'),
        prepare: prepared && { index, with: prepared[1] },
        preparer: prepared && { module: `functions/${prepared[0]}`, name: prepared[1].name },
        implementation: { module, name: implementation },
        ...more,
      }));
    };
  return { call: inForm('function'), method: inForm('method'), member: inForm('member') };
}
