/** Reads or writes what the tab keeps across reloads. A browser may deny it storage. */
export function preference(key: "name" | "theme" | "token", value?: string): string | null {
  try {
    const storage = key === "theme" ? localStorage : sessionStorage;
    if (value !== undefined) storage.setItem(`coppice-console-${key}`, value);
    return storage.getItem(`coppice-console-${key}`);
  } catch (error) {
    console.warn(`The ${key} is not kept across reloads:`, error);
    return null;
  }
}
