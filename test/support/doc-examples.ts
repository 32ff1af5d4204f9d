import { readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import ts from 'typescript';

/** Type-checks sources that exist only in memory, against the library's source. */
export function errorsIn(sources: Map<string, string>) {
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
  // The lowest RxJS that is supported leaves its types out of its "exports".
  options.paths = { ...options.paths, rxjs: ['./node_modules/rxjs/dist/types/index.d.ts'] };
  const host = ts.createCompilerHost(options);
  const { readFile } = host;
  host.readFile = (path) => sources.get(path) ?? readFile(path);
  const program = ts.createProgram([...sources.keys()], options, host);
  return [...sources.keys()].flatMap((path) => {
    const file = program.getSourceFile(path)!;
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
      (error) => ts.formatDiagnostic(error, host),
    );
  });
}

/** The page whose examples need the other ORMs, and are compiled where those are installed. */
export const ORM_PAGE = 'docs/transactions.md';

/** A page's examples, as if they were files in a folder. */
export function examplesIn(page: string, folder = '.'): [string, string][] {
  return [...readFileSync(page, 'utf8').matchAll(/^```ts\n(.*?)^```/gms)].map(([, code], index) => [
    resolve(folder, `${basename(page)}.example-${index + 1}.ts`),
    `${code}\nexport {};`,
  ]);
}

/** A file as it is. */
export function fileAt(path: string): [string, string] {
  return [resolve(path), readFileSync(path, 'utf8')];
}
