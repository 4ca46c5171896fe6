interface Counted {
  quantity: number;
}

export interface Order extends Counted {
  name: string | null;
  remark?: string;
}

export type Described = { words: readonly string[] };
