import { readFileSync, readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import ts from 'typescript';

/** Type-checks sources that exist only in memory, against the library's source. */
function errorsIn(sources: Map<string, string>) {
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

function docExamples(): [string, string][] {
  const pages = ['README.md', ...readdirSync('docs').map((name) => `docs/${name}`)].filter((name) =>
    name.endsWith('.md'),
  );
  return pages.flatMap((page) =>
    [...readFileSync(page, 'utf8').matchAll(/^```ts\n(.*?)^```/gms)].map(
      ([, code], index): [string, string] => [
        resolve(`${page}.example-${index + 1}.ts`),
        `${code}\nexport {};`,
      ],
    ),
  );
}

it('compiles every example in the docs, and refuses wrong payloads and handlers', () => {
  const expectations = resolve('test/support/type-expectations.ts');
  const examples = docExamples();

  expect(
    errorsIn(new Map([[expectations, readFileSync(expectations, 'utf8')], ...examples])),
  ).toEqual([]);
  expect(examples.length).toBeGreaterThan(10);
}, 180_000);
