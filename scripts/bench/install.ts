/** Fetches the rivals into scripts/bench/rivals. Nothing outside that folder changes, and no service starts. */
import { existsSync } from "node:fs";
import { join } from "node:path";

export const RIVALS_FOLDER = join(import.meta.dirname!, "rivals");
const DEBIAN_FOLDER = join(RIVALS_FOLDER, "etcd-server");
const CONDA_FOLDER = join(RIVALS_FOLDER, "conda");

export function installPackages(): void {
  if (existsSync(join(RIVALS_FOLDER, "node_modules", ".package-lock.json"))) return;
  console.error("Installing etcd3 and hyperdht");
  if (outputOf(["npm", "ci"], RIVALS_FOLDER) === null) {
    throw new Error(`"npm ci" failed in ${RIVALS_FOLDER}. It needs Node 20 or later, and npm.`);
  }
}

/** The one on the PATH, or else Debian's. That is unpacked rather than installed, since installing would start it. */
export function etcdProgram(): string {
  if (outputOf(["etcd", "--version"]) !== null) return "etcd";
  const program = join(DEBIAN_FOLDER, "usr", "bin", "etcd");
  if (existsSync(program)) return program;

  console.error("Unpacking Debian's etcd-server");
  Deno.mkdirSync(DEBIAN_FOLDER, { recursive: true });
  outputOf(["sh", "-c", "apt-get download etcd-server && dpkg -x etcd-server_*.deb ."], DEBIAN_FOLDER);
  if (existsSync(program)) return program;
  throw new Error('etcd is missing. Put it on the PATH, or on Debian run "apt-get update" and try again.');
}

/** The one on the PATH, or else conda-forge's. */
export function consulProgram(): string {
  if (outputOf(["consul", "version"]) !== null) return "consul";
  const program = join(CONDA_FOLDER, "bin", "consul");
  if (existsSync(program)) return program;

  console.error("Fetching conda-forge's consul");
  outputOf(["micromamba", "create", "--yes", "--prefix", CONDA_FOLDER, "--channel", "conda-forge", "consul"]);
  if (existsSync(program)) return program;
  throw new Error("Consul is missing. Put it on the PATH, or install micromamba, and try again.");
}

/** Null if the program is missing or fails. */
export function outputOf([program, ...args]: readonly string[], cwd?: string): string | null {
  try {
    const { success, stdout } = new Deno.Command(program, { args, cwd, env: { CHECKPOINT_DISABLE: "1" } })
      .outputSync();
    return success ? new TextDecoder().decode(stdout) : null;
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return null;
    throw error;
  }
}
