import type { Garbage } from "../../../actors/chaos/garbage.ts";
import type { HeldRecord } from "../../../actors/record.ts";

/** What stands in a record's place afterwards. */
export type RecordDamage = (record: HeldRecord, garbage: Garbage) => HeldRecord[];

export const lost: RecordDamage = () => [];
export const altered: RecordDamage = (
  held,
  garbage,
) => [{ ...held, endpoint: `garbage:${garbage.below(65_536)}` }];
export const invented: RecordDamage = (record, garbage) => {
  const key = garbage.oneOf([record.key, `${record.key}~`]);
  return [record, { ...record, key, name: key, id: `invented-${garbage.below(2 ** 30)}` }];
};
export const underAnotherKey: RecordDamage = (record, garbage) => [{ ...record, key: `${garbage.label()}~` }];
