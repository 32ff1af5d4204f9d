import { readdirSync } from 'node:fs';
import { ORM_PAGE, errorsIn, examplesIn, fileAt } from '../support/doc-examples.js';

it('compiles every example in the docs, and refuses wrong payloads and handlers', () => {
  const examples = ['README.md', ...readdirSync('docs').map((name) => `docs/${name}`)]
    .filter((page) => page.endsWith('.md') && page !== ORM_PAGE)
    .flatMap((page) => examplesIn(page));

  const expectations = ['type-expectations', 'workflow-type-expectations'].map((name) =>
    fileAt(`test/package/${name}.ts`),
  );

  expect(errorsIn(new Map([...expectations, ...examples]))).toEqual([]);
  expect(examples.length).toBeGreaterThan(10);
}, 180_000);
