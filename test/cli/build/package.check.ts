/**
 * Installs the package as a user would, outside the checkout and with only Node on the PATH: once from `npm pack`
 * and once from a git URL. It installs from whichever registry npm is configured with. Run it with `deno test`.
 */
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import manifest from "../../../package.json" with { type: "json" };
import { ROOT } from "../../../src/cli/build/bundle.ts";
import { checkDemo, checkExperiment, checkHelp, checkKilledLauncher } from "./command.ts";
import { checkLibrary } from "./library.ts";
import { nodeOnlyPath, Project } from "./project.ts";
import { checkOwnProtocol } from "./protocol.ts";
import { checkVite } from "./vite.ts";
import { checkBundledWebRtc, checkCommandWebRtc, checkMissingAddon } from "./webrtc.ts";

const TYPESCRIPT = `typescript@${manifest.devDependencies.typescript}`;
const VITE = "vite@8.3.4";

/** A repository of the working files, so that uncommitted changes are checked too. */
async function commitCopy(copy: Project): Promise<void> {
  const listed = await new Project(ROOT, {}).run("git", "ls-files", "-z", "-co", "--exclude-standard");
  const deleted = await new Project(ROOT, {}).run("git", "ls-files", "-z", "--deleted");
  for (const path of new Set(listed.split("\0")).difference(new Set(deleted.split("\0")))) {
    Deno.mkdirSync(dirname(join(copy.folder, path)), { recursive: true });
    Deno.copyFileSync(join(ROOT, path), join(copy.folder, path));
  }
  await copy.run("git", "init", "-q");
  await copy.run("git", "add", "-A");
  await copy.run("git", "-c", "user.name=check", "-c", "user.email=check@invalid", "commit", "-qm", "Copy");
}

Deno.test("the package", async (t) => {
  using cleanup = new DisposableStack();
  const scratch = Deno.makeTempDirSync({ prefix: "coppice-package-" });
  cleanup.defer(() => Deno.removeSync(scratch, { recursive: true }));
  const env = {
    PATH: nodeOnlyPath(join(scratch, "bin")),
    DENO_DIR: join(scratch, "deno"),
    // Or npx would fetch a stranger's package in place of one that failed to install.
    npm_config_yes: "false",
  };
  console.log(`Node ${await new Project(scratch, env).run("node", "--version")}`.trim());

  const install = async (project: Project, ...packages: string[]): Promise<void> => {
    project.write({ "package.json": '{ "type": "module" }' });
    await project.run(
      "npm",
      "install",
      "--no-audit",
      "--no-fund",
      "--prefer-offline",
      TYPESCRIPT,
      ...packages,
    );
  };

  const packed = new Project(join(scratch, "from pack"), env);
  const isPacked = await t.step("installs from npm pack", async () => {
    const checkout = new Project(ROOT, {});
    await checkout.run(Deno.execPath(), "run", "-A", "src/cli/build/package.ts");
    await checkout.run("npm", "pack", "--pack-destination", scratch);
    await install(packed, VITE, join(scratch, `${manifest.name}-${manifest.version}.tgz`));
  });
  if (!isPacked) return;
  await t.step("its demo answers and serves the console", () => checkDemo(packed));
  await t.step("its library type-checks, and runs on Node and Deno", () => checkLibrary(packed));
  await t.step("a user's own protocol is checked, simulated and run", () => checkOwnProtocol(packed));
  await t.step("its command runs an experiment", () => checkExperiment(packed));
  await t.step("its command links by WebRTC", () => checkCommandWebRtc(packed));
  await t.step("a bundle of it links by WebRTC, or says what to copy", () => checkBundledWebRtc(packed));
  await t.step("without the addon it says what to install", () => checkMissingAddon(packed));
  await t.step("every command has help with examples", () => checkHelp(packed));
  await t.step("killing its launcher ends the command and workerd", () => checkKilledLauncher(packed));
  await t.step("a stock Vite app joins from other origins, and renders on a server", () => checkVite(packed));

  const cloned = new Project(join(scratch, "from-git"), env);
  const isCloned = await t.step("installs from a git URL", async () => {
    const repository = new Project(join(scratch, "repository"), {});
    await commitCopy(repository);
    await install(cloned, `git+${pathToFileURL(repository.folder)}`);
  });
  if (!isCloned) return;
  await t.step("that demo answers and serves the console", () => checkDemo(cloned));
  await t.step("that library type-checks, and runs on Node and Deno", () => checkLibrary(cloned));
});
