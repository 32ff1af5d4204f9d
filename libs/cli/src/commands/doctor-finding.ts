/** What one check saw. It is a problem if there is advice. */
export interface Finding {
  found: string;
  advice?: string;
}
