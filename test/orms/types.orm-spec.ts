import { ORM_PAGE, errorsIn, examplesIn, fileAt } from '../support/doc-examples.js';

it("takes each library's transaction without a cast, in the docs and in the suite", () => {
  const examples = examplesIn(ORM_PAGE, 'test/orms');
  const libraries = ['test/orms/libraries.ts', 'test/orms/previous/libraries.ts'].map(fileAt);

  expect(errorsIn(new Map([...examples, ...libraries]))).toEqual([]);
  expect(examples.length).toBeGreaterThan(7);
}, 180_000);
