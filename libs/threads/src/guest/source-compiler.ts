import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, normalize } from 'node:path';
import type TypeScript from 'typescript';

/** Whether a file is TypeScript that has code. */
export function isSource(path: string): boolean {
  return /(?<!\.d)\.[cm]?ts$/.test(path);
}

/** Compiles one file at a time, with the app's own TypeScript and its nearest `tsconfig.json`. */
export class SourceCompiler {
  private readonly ts: typeof TypeScript;
  private readonly options: TypeScript.CompilerOptions;

  constructor(file: string) {
    const ts = (this.ts = loadTypeScript(file));
    const given = this.readConfig(nearest('tsconfig.json', file));
    this.options = {
      target: ts.ScriptTarget.ES2022,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
      // It follows from this `module`, which is replaced.
      ...((given.module ?? 0) >= ts.ModuleKind.Node16 && { esModuleInterop: true }),
      ...given,
      module: ts.ModuleKind.ESNext,
      // It finds a source by any name that a test runner accepts.
      moduleResolution: ts.ModuleResolutionKind.Bundler,
      sourceMap: false,
      inlineSourceMap: true,
    };
  }

  /** Whether the build would make an ES module of the file. */
  static isEsm(file: string): boolean {
    if (!file.endsWith('.ts')) return file.endsWith('.mts');
    const manifest = nearest('package.json', file);
    const { type } = JSON.parse(manifest ? readFileSync(manifest, 'utf8') : '{}') as {
      type?: string;
    };
    return type === 'module';
  }

  /** The source that a source imports. Anything else is left to Node. */
  resolve(specifier: string, importer: string | undefined): string | undefined {
    if (!importer || !isSource(importer)) return undefined;
    const { ts, options } = this;
    const found = ts.resolveModuleName(specifier, importer, options, ts.sys).resolvedModule;
    const path = found?.resolvedFileName;
    return path && isSource(path) && !path.includes('/node_modules/') ? normalize(path) : undefined;
  }

  /** Throws for wrong syntax. Types are not checked. */
  compile(fileName: string, format: 'module' | 'commonjs'): string {
    const { ts } = this;
    const module = format === 'module' ? ts.ModuleKind.ESNext : ts.ModuleKind.CommonJS;
    const { outputText, diagnostics } = ts.transpileModule(readFileSync(fileName, 'utf8'), {
      fileName,
      compilerOptions: { ...this.options, module },
      reportDiagnostics: true,
    });
    const mistake = diagnostics?.find(({ file }) => file);
    if (!mistake?.file) return outputText;
    const { line } = mistake.file.getLineAndCharacterOfPosition(mistake.start ?? 0);
    const message = ts.flattenDiagnosticMessageText(mistake.messageText, ' ');
    throw new SyntaxError(`${fileName}:${line + 1}: ${message}`);
  }

  private readConfig(path: string | undefined): TypeScript.CompilerOptions {
    if (!path) return {};
    const { ts } = this;
    const config: unknown = ts.readConfigFile(path, ts.sys.readFile).config;
    // Only the options are wanted, not the list of all files.
    const host = { ...ts.sys, readDirectory: () => [] };
    return ts.parseJsonConfigFileContent(config, host, dirname(path)).options;
  }
}

function loadTypeScript(file: string): typeof TypeScript {
  try {
    const ts = createRequire(file)('typescript') as Partial<typeof TypeScript>;
    if (ts.transpileModule) return ts as typeof TypeScript;
  } catch {
    // It is not installed.
  }
  throw new Error(
    'It is TypeScript, which a thread compiles with the package "typescript" in version 5 or 6. Install that, or name the compiled file.',
  );
}

function nearest(name: string, from: string): string | undefined {
  const folder = dirname(from);
  if (folder === from) return undefined;
  return existsSync(join(folder, name)) ? join(folder, name) : nearest(name, folder);
}
