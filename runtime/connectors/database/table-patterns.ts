// Table names and patterns as `Tables` and `ExcludedTables` write them.
import { quoted } from '../../values/errors.ts';

/** In MySQL the schema is the database. */
export interface TableName {
  readonly schema: string;
  readonly name: string;
}

export interface NamePart {
  /** The text between its wildcards. A part with no wildcard has one piece. */
  readonly pieces: readonly string[];
  /** A quoted part matches in its own letter case only. */
  readonly quoted: boolean;
}

export interface TablePattern {
  readonly text: string;
  readonly schema: NamePart | undefined;
  readonly name: NamePart;
}

const CLOSING_QUOTES: Readonly<Record<string, string>> = { '"': '"', '`': '`', '[': ']' };
/** Database, schema and table. */
const NAME_PARTS_MAX = 3;

export function tableText({ schema, name }: TableName): string {
  return schema ? `${schema}.${name}` : name;
}

/** Splits at separators that are outside quotes and parentheses. `'` quotes only where literals may be. */
export function splitOutside(text: string, separators: string, hasLiterals = false): string[] {
  const parts: string[] = [];
  let start = 0;
  let depth = 0;
  let closing: string | undefined;
  for (let at = 0; at < text.length; at++) {
    const character = text.charAt(at);
    if (character === '\\') at++;
    else if (closing) closing = character === closing ? undefined : closing;
    else if (character === "'" && (hasLiterals || depth > 0)) closing = "'";
    else if (character in CLOSING_QUOTES) closing = CLOSING_QUOTES[character];
    else if (character === '(') depth++;
    else if (character === ')') depth--;
    else if (depth === 0 && separators.includes(character)) {
      parts.push(text.slice(start, at).trim());
      start = at + 1;
    }
  }
  if (closing || depth !== 0)
    throw new Error(
      `${quoted(text)} has ${closing ? 'a quote' : 'a parenthesis'} without its pair`,
    );
  return [...parts, text.slice(start).trim()];
}

/** A name without its quotes, and whether it had any. */
export function unquote(written: string): { text: string; quoted: boolean } {
  const closing = CLOSING_QUOTES[written.charAt(0)];
  if (!closing || written.length < 2 || !written.endsWith(closing))
    return { text: written, quoted: false };
  return { text: written.slice(1, -1).replaceAll(closing + closing, closing), quoted: true };
}

function parsePart(written: string): NamePart {
  const { text, quoted } = unquote(written);
  const pieces = text.split(/(?<!\\)[%*]+/).map((piece) => piece.replace(/\\+([\W_])/g, '$1'));
  return { pieces, quoted };
}

export function parseTablePattern(text: string): TablePattern {
  const parts = splitOutside(text, '.');
  const isMalformed = (part: string) =>
    part === '' || (!unquote(part).quoted && /[\n()"]/.test(part));
  if (parts.length > NAME_PARTS_MAX || parts.some(isMalformed))
    throw new Error(`${quoted(text)} is not a table's name, such as sales.orders or sales.%`);
  const [name, schema] = parts.reverse().map(parsePart);
  return { text, schema, name: name as NamePart };
}

export function parseTablePatterns(text: string): TablePattern[] {
  return splitOutside(text, ';,\n').filter(Boolean).map(parseTablePattern);
}

export function hasWildcard({ schema, name }: TablePattern): boolean {
  return name.pieces.length > 1 || (schema?.pieces.length ?? 1) > 1;
}

export function requireOneTable(text: string): void {
  if (hasWildcard(parseTablePattern(text))) throw new Error(`${text} must name one table`);
}

/** What the part's wildcards stand for in this name, or undefined if it does not match. */
export function matchPart({ pieces, quoted }: NamePart, name: string): string[] | undefined {
  const source = pieces.map((piece) => piece.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('(.*)');
  return new RegExp(`^${source}$`, quoted ? 's' : 'is').exec(name)?.slice(1);
}

/** A pattern with no schema matches in `defaultSchema` or, without that, in any. */
export function matchesTable(
  pattern: TablePattern,
  table: TableName,
  defaultSchema?: string,
): boolean {
  const inSchema = pattern.schema
    ? matchPart(pattern.schema, table.schema) !== undefined
    : defaultSchema === undefined || table.schema === defaultSchema;
  return inSchema && matchPart(pattern.name, table.name) !== undefined;
}

/** Whether the pattern spells this table's name exactly. */
export function spellsTable({ schema, name }: TablePattern, table: TableName): boolean {
  const spells = ({ pieces }: NamePart, text: string) => pieces.length === 1 && pieces[0] === text;
  return spells(name, table.name) && (!schema || spells(schema, table.schema));
}

/** A reader's `Tables` and `ExcludedTables`. */
export class TableSelection {
  readonly included: readonly TablePattern[];
  private readonly excluded: readonly TablePattern[];

  constructor(
    tables: string,
    excludedTables = '',
    private readonly defaultSchema?: string,
  ) {
    this.included = parseTablePatterns(tables);
    this.excluded = parseTablePatterns(excludedTables);
  }

  /** Not cheap: remember the answer for each table. */
  includes(table: TableName): boolean {
    const matches = (pattern: TablePattern) => matchesTable(pattern, table, this.defaultSchema);
    return this.included.some(matches) && !this.excludes(table);
  }

  /** The tables selected, in the order of the patterns. A wildcard passes over views. */
  select<Table extends TableName & { readonly isView?: boolean }>(
    tables: readonly Table[],
  ): Table[] {
    const found = this.included.flatMap((pattern) => this.matching(pattern, tables));
    return [...new Set(found)].filter((table) => !this.excludes(table));
  }

  /** The patterns that match none of these tables. */
  unmatched(tables: readonly TableName[]): TablePattern[] {
    return this.included.filter((pattern) => this.matching(pattern, tables).length === 0);
  }

  private excludes(table: TableName): boolean {
    return this.excluded.some((pattern) => matchesTable(pattern, table));
  }

  private matching<Table extends TableName & { readonly isView?: boolean }>(
    pattern: TablePattern,
    tables: readonly Table[],
  ): Table[] {
    const found = tables.filter((table) => matchesTable(pattern, table, this.defaultSchema));
    if (hasWildcard(pattern)) return found.filter(({ isView }) => !isView);
    const exact = found.filter((table) => spellsTable(pattern, table));
    return exact.length > 0 ? exact : found;
  }
}

/** An exact spelling wins; otherwise letter case does not matter. -1 if there is none. */
export function indexOfName(names: readonly string[], name: string): number {
  const exact = names.indexOf(name);
  return exact >= 0 ? exact : names.findIndex((each) => each.toLowerCase() === name.toLowerCase());
}

/** As `indexOfName`, and `userId` also finds `user_id`. */
export function indexOfLikeName(names: readonly string[], name: string): number {
  const found = indexOfName(names, name);
  const bare = (text: string) => text.replaceAll('_', '');
  return found >= 0 ? found : indexOfName(names.map(bare), bare(name));
}

export function parseColumnNames(text: string): string[] {
  return splitOutside(text, ',')
    .filter(Boolean)
    .map((name) => unquote(name).text);
}
