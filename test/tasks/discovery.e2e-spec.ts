import { AsyncLocalStorage } from 'node:async_hooks';
import { Controller, Inject, Injectable, Scope, UseInterceptors } from '@nestjs/common';
import { APP_GUARD, APP_INTERCEPTOR, APP_PIPE, REQUEST } from '@nestjs/core';
import { Task } from 'nest-pg-queue';
import { map } from 'rxjs';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;

describe('discovery', () => {
  let calls: unknown[];
  beforeEach(() => (calls = []));

  class Base {
    @Task('a')
    run(payload) {
      calls.push(payload);
    }
  }
  class Child extends Base {}
  class Overriding extends Base {
    override run(payload) {
      super.run(payload);
    }
  }
  class Redecorating extends Base {
    @Task('a', { maxAttempts: 1 })
    override run(payload) {
      super.run(payload);
    }
  }
  @Controller()
  class Routes extends Base {}
  @Injectable({ scope: Scope.TRANSIENT })
  class Transient extends Base {}

  it.each<[string, any]>([
    ['useFactory', { providers: [{ provide: 'made', useFactory: async () => new Base() }] }],
    [
      'useValue',
      {
        providers: [
          { provide: 'given', useValue: new Base() },
          { provide: 'null', useValue: null },
          { provide: 'bare', useValue: Object.create(null) },
        ],
      },
    ],
    ['useExisting', { providers: [Base, { provide: 'alias', useExisting: Base }] }],
    [
      'a factory that passes an instance on',
      { providers: [Base, { provide: 'same', inject: [Base], useFactory: (base) => base }] },
    ],
    [
      'a request-scoped factory',
      { providers: [{ provide: Base, scope: Scope.REQUEST, useFactory: () => new Base() }] },
    ],
    ['a transient provider', { providers: [Transient] }],
    ['an inherited method', { providers: [Child] }],
    ['an overridden method', { providers: [Overriding] }],
    ['a method that is decorated again', { providers: [Redecorating] }],
    ['a controller', { controllers: [Routes] }],
  ])('runs the handler on %s once', async (_, { providers, controllers }) => {
    const { queue, jobs } = await bed.start(providers, { worker }, { controllers });

    await reaches(jobs, await queue.enqueue('a', 7), 'completed');

    expect(calls).toEqual([7]);
  });

  it('gives each job its own request scope, with the job as REQUEST', async () => {
    @Injectable({ scope: Scope.REQUEST })
    class Tenant {
      constructor(@Inject(REQUEST) readonly job) {}
    }
    @Injectable()
    class Scoped {
      constructor(readonly tenant: Tenant) {}
      @Task('a')
      run() {
        calls.push(this);
        return this.tenant.job.id;
      }
    }
    const { queue, jobs } = await bed.start(
      [Tenant, Scoped, { provide: 'alias', useExisting: Scoped }],
      { worker },
    );

    for (const ref of await queue.enqueueMany([{ task: 'a' }, { task: 'a' }])) {
      expect((await reaches(jobs, ref, 'completed')).result).toBe(ref.id);
    }
    expect(new Set(calls).size).toBe(2);
  });
});

describe('interceptors', () => {
  const context = new AsyncLocalStorage<string>();

  @Injectable()
  class Outer {
    constructor(@Inject('label') readonly label) {}
    intercept(execution, next) {
      const seen = [
        this.label,
        execution.getType(),
        execution.getClass().name,
        execution.getHandler().name,
        execution.getArgByIndex(0),
      ];
      return context.run('entered', () => next.handle()).pipe(map((inner) => ({ seen, inner })));
    }
  }
  const inner = { intercept: async (_, next) => next.handle().pipe(map((result) => [result])) };

  @UseInterceptors(Outer)
  class Intercepted {
    @Task('a')
    @UseInterceptors(inner)
    run() {
      return context.getStore();
    }
  }

  it.each([
    ['a class', Intercepted],
    ['a factory', { provide: 'made', useFactory: () => new Intercepted() }],
  ])("run for %s, but the app's global enhancers do not", async (_, provider) => {
    const refuse = () => Promise.reject(new Error('This is for HTTP'));
    const globals = [
      { provide: APP_GUARD, useValue: { canActivate: refuse } },
      { provide: APP_PIPE, useValue: { transform: refuse } },
      { provide: APP_INTERCEPTOR, useValue: { intercept: refuse } },
    ];
    const { queue, jobs } = await bed.start(
      [provider, { provide: 'label', useValue: 'outer' }, ...globals],
      { worker },
    );

    const { result } = await reaches(jobs, await queue.enqueue('a', 7), 'completed');

    expect(result).toEqual({
      seen: ['outer', 'pg-queue', 'Intercepted', 'run', 7],
      inner: ['entered'],
    });
  });
});
