type Key = "name" | "theme" | "token" | "offered-token" | "successions";

/** Reads, writes or with null removes what the tab keeps across reloads. A browser may deny it storage. */
export function preference(key: Key, value?: string | null): string | null {
  try {
    const storage = key === "theme" || key === "successions" ? localStorage : sessionStorage;
    if (value === null) storage.removeItem(`coppice-console-${key}`);
    else if (value !== undefined) storage.setItem(`coppice-console-${key}`, value);
    return storage.getItem(`coppice-console-${key}`);
  } catch (error) {
    console.warn(`The ${key} is not kept across reloads:`, error);
    return null;
  }
}
