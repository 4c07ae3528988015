import { createHash } from "node:crypto";
import { pathToFileURL } from "node:url";
import { badInput, CoppiceError, messageOf, quote } from "../../base/errors.ts";
import { defineProtocol, type Protocol } from "../../kit/model/define.ts";
import { BUILT_IN } from "../../kit/protocols/list.ts";
import { typedPath } from "../typed-path.ts";

interface Loaded {
  readonly protocol: Protocol;
  /** Of the module's text. */
  readonly digest?: string;
}

/** A built-in protocol by its name, or the default export of the module at a path. */
export async function loadProtocol(given: string): Promise<Loaded> {
  const builtIn = BUILT_IN.find(({ name }) => name === given);
  if (builtIn) return { protocol: builtIn };
  if (given === "trie") {
    throw badInput('"trie" can only be checked; "coppice sim" and "coppice chaos" run the tree');
  }
  const path = typedPath(given);
  if (!(await Deno.stat(path).catch(() => null))?.isFile) {
    throw badInput(
      `${quote(given)} is neither a file nor a built-in protocol; "coppice protocol list" names those`,
    );
  }
  try {
    const { default: protocol } = await import(pathToFileURL(path).href);
    if (protocol === undefined) {
      throw badInput("it has no default export; write export default defineProtocol({ … })");
    }
    return {
      protocol: defineProtocol(protocol),
      digest: createHash("sha256").update(await Deno.readFile(path)).digest("hex"),
    };
  } catch (cause) {
    throw new CoppiceError("bad_input", `cannot load ${given}: ${messageOf(cause)}`, { cause });
  }
}

/** For a peer, which knows each by its name. */
export async function loadProtocols(given: readonly string[]): Promise<Loaded[]> {
  const loaded = await Promise.all([...new Set(given)].map(loadProtocol));
  const names = loaded.map(({ protocol }) => protocol.name);
  const twice = names.find((name, i) => names.indexOf(name) < i);
  if (twice) throw badInput(`--protocol gives two protocols that are called ${twice}; rename one`);
  return loaded;
}
