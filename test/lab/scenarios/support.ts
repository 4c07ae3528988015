import { fileURLToPath } from "node:url";
import { readScenario } from "../../../src/lab/scenarios/read-scenario.ts";

export const EXAMPLES = fileURLToPath(new URL("../../../examples/scenarios/", import.meta.url));

export const example = (file) => EXAMPLES + file;

export const readExample = (file) => readScenario(Deno.readTextFileSync(example(file)), file);

export const scenarioOf = (settings) => readScenario(JSON.stringify(settings), "test");
