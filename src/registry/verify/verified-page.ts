import { earlierEnd, isEmpty, type KeyRange } from "../../base/ranges.ts";
import { type Deadline, orNull } from "../../base/retry.ts";
import { type CheckedQuery, keysOf } from "../model/query.ts";
import type { Page, Search } from "../query/search.ts";
import type { Verifier } from "./verifier.ts";

/**
 * A page that was read after its keys were checked. Checking afterwards would not do: damage could spoil the page and
 * heal before the check. So a first reading only finds out how far the page reaches.
 */
export async function verifiedPage(
  search: Search,
  verifier: Verifier,
  query: CheckedQuery,
  deadline: Deadline,
): Promise<Page & { readonly verified: boolean }> {
  // An index is a second copy of the records, in a part of the tree that is not checked.
  const read = (): Promise<Page> => search.page(query, deadline, { useIndexes: false });
  const reachOf = ({ next }: Page): KeyRange =>
    keysOf({ ...query.range, to: earlierEnd(next, query.range.to) });

  let page = await read();
  if (isEmpty(query.range)) return { ...page, verified: true };
  for (let tries = 0; page.doubts.length === 0; tries++) {
    const scope = reachOf(page);
    const verdict = await verifier.check(scope, deadline).catch(orNull);
    if (verdict?.correct) {
      page = await read();
      const { to } = reachOf(page);
      if (page.doubts.length === 0 && earlierEnd(to, scope.to) === to) return { ...page, verified: true };
    }
    if (!await verifier.mayRecheck(tries, deadline)) break;
  }
  return { ...page, verified: false };
}
