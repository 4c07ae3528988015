import { render } from "preact";
import { Entry } from "./model/entry.ts";
import { restoreTheme } from "./model/theme.ts";
import { App } from "./views/app.tsx";
import { ignoreDoubleClicks } from "./views/double-clicks.ts";

restoreTheme();
ignoreDoubleClicks();
render(<App entry={new Entry()} />, document.body);
