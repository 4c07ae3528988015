/**
 * Fetches the outside programs that interop/ runs against, or says how to. Debian starts a server as soon as it is
 * installed, and again at every boot, so the packages are only unpacked. That needs no root and leaves the system as it is.
 */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { CONDA, DEBIAN, locate, locatePrometheusWithConsul } from "../interop/support/programs.ts";

/** Debian's package for each program. */
const PACKAGES = {
  prometheus: "prometheus",
  promtool: "prometheus",
  dig: "bind9-dnsutils",
  turnserver: "coturn",
  haproxy: "haproxy",
  dnsmasq: "dnsmasq-base",
};

/** Debian has none of these. conda-forge's packages have the programs' names. */
const FROM_CONDA = ["consul", "nomad", "traefik"];

function run(program: string, ...args: string[]): boolean {
  return new Deno.Command(program, { args, stdout: "inherit", stderr: "inherit" }).outputSync().success;
}

/** With whatever they depend on that the system lacks. */
function unpack(packages: readonly string[]): void {
  const scratch = Deno.makeTempDirSync({ prefix: "coppice-apt-" });
  const [lists, archives] = ["lists", "archives"].map((name) => join(scratch, name));
  const settings = [
    `Dir::State::Lists=${lists}`,
    `Dir::Cache=${scratch}`,
    `Dir::Cache::Archives=${archives}`,
    "Debug::NoLocking=true",
  ].flatMap((setting) => ["-o", setting]);
  const aptGet = (...args: string[]) => run("apt-get", "-qq", ...settings, ...args);
  try {
    // apt downloads as a user of its own.
    Deno.chmodSync(scratch, 0o755);
    for (const folder of [lists, archives]) Deno.mkdirSync(join(folder, "partial"), { recursive: true });
    if (!aptGet("update") || !aptGet("install", "--download-only", "--no-install-recommends", ...packages)) {
      return;
    }
    Deno.mkdirSync(DEBIAN, { recursive: true });
    for (const { name } of Deno.readDirSync(archives)) {
      if (name.endsWith(".deb")) run("dpkg-deb", "--extract", join(archives, name), DEBIAN);
    }
  } finally {
    Deno.removeSync(scratch, { recursive: true });
  }
}

const missing = () => Object.entries(PACKAGES).filter(([program]) => !locate(program));
const packages = [...new Set(missing().map(([, name]) => name))];

if (packages.length > 0 && locate("apt-get")) {
  console.error(`Unpacking Debian's ${packages.join(", ")} into node_modules/.cache.`);
  unpack(packages);
}
if (missing().length > 0) {
  console.error(
    `The interop tests need ${missing().map(([program]) => program).join(", ")} on the PATH. ` +
      `Install them and run this again; Debian's packages are ${packages.join(", ")}.`,
  );
  Deno.exit(1);
}

// Debian's Prometheus has no Consul discovery.
const lacking = () => [
  ...FROM_CONDA.filter((program) => !locate(program)),
  ...locatePrometheusWithConsul() ? [] : ["prometheus"],
];
if (lacking().length > 0 && locate("micromamba")) {
  console.error(`Fetching conda-forge's ${lacking().join(", ")} into node_modules/.cache.`);
  const action = existsSync(CONDA) ? "install" : "create";
  run("micromamba", action, "--yes", "--quiet", "--prefix", CONDA, "--channel", "conda-forge", ...lacking());
}
if (lacking().length > 0) {
  console.error(
    `The interop tests need their makers' builds of ${lacking().join(", ")}. ` +
      "Put those on the PATH, or install micromamba, and run this again.",
  );
  Deno.exit(1);
}
