import css from '@eslint/css';
import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

export default defineConfig(
  globalIgnores([
    '**/dist',
    '**/build',
    '**/coverage',
    'test/orms/**/generated',
    '**/*.generated.ts',
  ]),
  {
    files: ['**/*.{js,cjs,mjs,ts,cts,mts}'],
    extends: [js.configs.recommended, typescript.configs.recommended],
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: ['error', 'smart'],
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
    },
  },
  {
    files: ['**/*.cjs'],
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  {
    name: 'source',
    files: ['libs/**/*.ts', 'src/**/*.ts'],
    ignores: ['**/*.spec.ts'],
    languageOptions: {
      parserOptions: { project: 'tsconfig.source.json', tsconfigRootDir: import.meta.dirname },
    },
    rules: {
      '@typescript-eslint/await-thenable': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  {
    name: 'timers',
    files: ['libs/{pg-queue,threads}/**/*.ts'],
    ignores: ['**/*.spec.ts'],
    rules: {
      'no-restricted-globals': [
        'error',
        ...['setTimeout', 'setInterval', 'setImmediate'].map((name) => ({
          name,
          message: "An app's fake timers would stop it. Use `after` or support/real-timers.ts.",
        })),
      ],
    },
  },
  {
    name: 'browser',
    files: ['libs/dashboard/src/assets/*.ts'],
    languageOptions: { parserOptions: { project: 'libs/dashboard/src/assets/tsconfig.json' } },
  },
  {
    name: 'styles',
    files: ['**/*.css'],
    language: 'css/css',
    extends: [css.configs.recommended],
    rules: {
      // The variables are declared in one file and used in all.
      'css/no-invalid-properties': ['error', { allowUnknownVariables: true }],
      // Ornaments, which a browser may ignore.
      'css/use-baseline': [
        'error',
        { allowProperties: ['accent-color'], allowSelectors: ['marker'] },
      ],
    },
  },
  {
    name: 'tests',
    files: ['test/**', '**/*.spec.ts'],
    languageOptions: { globals: globals.jest },
    rules: { '@typescript-eslint/no-explicit-any': 'off' },
  },
);
