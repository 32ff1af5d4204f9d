/** Names each class after its key. A minifier renames classes, but leaves keys alone. */
export function keepNames(classes: Record<string, object>): void {
  for (const [value, type] of Object.entries(classes)) {
    Object.defineProperty(type, 'name', { value });
  }
}
