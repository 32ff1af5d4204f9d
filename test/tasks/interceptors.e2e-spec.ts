import { jest } from '@jest/globals';
import { Inject, Injectable, Module, Scope, UseInterceptors } from '@nestjs/common';
import { REQUEST, Reflector } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { PermanentError, PgQueueModule, QueueService, Task } from 'nest-pg-queue';
import { catchError, map, tap, throwError } from 'rxjs';
import { batchHandler, handler, rootModule } from '../support/queue-app.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;

const wrapIn = (name: string) => ({
  intercept: (_, next) => next.handle().pipe(map((inner) => `${name}(${inner})`)),
});

it("wrap a method in their order, outside the method's own", async () => {
  class Second {
    intercept = wrapIn('second').intercept;
  }
  class Handler {
    @Task('a')
    @UseInterceptors(wrapIn('own'))
    run(payload) {
      return payload;
    }
  }
  const { queue } = await bed.start([Handler], { worker, interceptors: [wrapIn('first'), Second] });

  expect(await queue.waitFor(await queue.enqueue('a', 7))).toBe('first(second(own(7)))');
});

it('wrap batches and registered functions, in one instance', async () => {
  const instances = new Set();
  const seen: unknown[] = [];
  @Injectable()
  class Spy {
    constructor(private readonly reflector: Reflector) {}
    intercept(context, next) {
      instances.add(this);
      const targets = [context.getHandler(), context.getClass()];
      const role = this.reflector.getAllAndOverride('role', targets);
      seen.push([...targets.map(({ name }) => name), role, context.getArgs().length]);
      return next.handle();
    }
  }
  const app = await bed.start([batchHandler('batch', () => {}, { size: 2 })], {
    worker,
    interceptors: [Spy],
  });
  function plain() {}
  Reflect.defineMetadata('role', 'admin', plain);
  app.worker.register('plain', plain);

  for (const task of ['batch', 'plain']) await app.queue.waitFor(await app.queue.enqueue(task));

  expect(seen).toEqual([
    ['run', 'Handler', undefined, 1],
    ['plain', 'RegisteredHandler', 'admin', 2],
  ]);
  expect(instances.size).toBe(1);
});

it('open a nestjs-cls context for each job, and see its failure', async () => {
  // It is CommonJS, and Jest cannot require Nest's ES modules as Node can.
  const inner = ['errors/exceptions/unknown-dependencies.exception', 'injector/injector'];
  for (const path of ['common', 'core', ...inner.map((file) => `core/${file}`)]) {
    const name = `@nestjs/${path}`;
    const loaded = await import(name);
    jest.doMock(name, () => loaded);
  }
  const { ClsModule, ClsService } = await import('nestjs-cls');
  const reported: unknown[] = [];
  @Injectable()
  class JobScope {
    constructor(@Inject(ClsService) private readonly cls) {}
    intercept(context, next) {
      return this.cls.run(() => {
        this.cls.set('tenant', context.getArgByIndex(1).group);
        return next.handle().pipe(tap({ error: (error) => reported.push(error) }));
      });
    }
  }
  @Injectable()
  class Billing {
    constructor(@Inject(ClsService) private readonly cls) {}
    @Task('bill', { maxAttempts: 1 })
    async bill(fails) {
      await bed.sql('select 1');
      if (fails) throw new Error(`No card for ${this.cls.get('tenant')}`);
      return this.cls.get('tenant');
    }
  }
  const { queue, jobs } = await bed.start(
    [Billing],
    { worker, interceptors: [JobScope] },
    { imports: [ClsModule.forRoot()] },
  );

  const [a, b, c] = await queue.enqueueMany(
    ['a', 'b', 'c'].map((group) => ({ task: 'bill', group, payload: group === 'c' })),
  );

  expect([await queue.waitFor(a), await queue.waitFor(b)]).toEqual(['a', 'b']);
  await reaches(jobs, c, 'failed');
  expect(reported).toMatchObject([{ message: 'No card for c' }]);
});

it('decide the outcome by what they throw', async () => {
  const giveUp = catchError((cause) => throwError(() => new PermanentError('No use', { cause })));
  const { queue, jobs } = await bed.start([handler('a', () => Promise.reject(new Error('400')))], {
    worker,
    interceptors: [{ intercept: (_, next) => next.handle().pipe(giveUp) }],
  });

  const { errors } = await reaches(jobs, await queue.enqueue('a'), 'failed');

  expect(errors).toMatchObject([{ message: 'No use', cause: { message: '400' } }]);
});

it.each([
  [undefined, 'undefined'],
  [Promise.resolve('text'), 'string'],
])('fail the attempt, by name, if one returns no Observable: %p', async (returned, type) => {
  class Forgetful {
    intercept = (): any => returned;
  }
  const { queue, jobs } = await bed.start([handler('a', () => 1, { maxAttempts: 1 })], {
    worker,
    interceptors: [wrapIn('outer'), Forgetful],
  });

  const { errors } = await reaches(jobs, await queue.enqueue('a'), 'failed');

  expect(errors[0].message).toMatch(RegExp(`Forgetful must return an Observable.*"${type}"`));
});

it.each([true, false])("share the handler's request scope (a provider: %s)", async (provided) => {
  @Injectable({ scope: Scope.REQUEST })
  class Tenant {
    name = '';
    constructor(@Inject(REQUEST) readonly job) {}
  }
  @Injectable()
  class SetTenant {
    constructor(private readonly tenant: Tenant) {}
    intercept(_, next) {
      this.tenant.name += `tenant of ${this.tenant.job.id}`;
      return next.handle();
    }
  }
  @Injectable()
  class Scoped {
    constructor(private readonly tenant: Tenant) {}
    @Task('a')
    run() {
      return this.tenant.name;
    }
  }
  const { queue } = await bed.start([Tenant, Scoped, ...(provided ? [SetTenant] : [])], {
    worker,
    interceptors: [SetTenant],
  });

  for (const ref of await queue.enqueueMany([{ task: 'a' }, { task: 'a' }]))
    expect(await queue.waitFor(ref)).toBe(`tenant of ${ref.id}`);
});

describe('a class with dependencies', () => {
  @Injectable()
  class Labelling {
    constructor(@Inject('label') private readonly label) {}
    intercept(context, next) {
      return wrapIn(this.label).intercept(context, next);
    }
  }
  const label = { provide: 'label', useValue: 'private' };
  const options = { worker, interceptors: [Labelling] };

  it('is taken from the module that provides it', async () => {
    const imports = [rootModule({ providers: [Labelling, label] })];
    const { queue } = await bed.start([handler('a', () => 1)], options, { imports });

    expect(await queue.waitFor(await queue.enqueue('a'))).toBe('private(1)');
  });

  it('is otherwise made where forRoot is called, though that is not the root', async () => {
    @Module({
      imports: [PgQueueModule.forRoot({ connection: bed.url, schema: bed.schema, ...options })],
      providers: [label, handler('a', () => 1)],
    })
    class AppModule {}
    const app = await Test.createTestingModule({ imports: [AppModule] }).compile();
    bed.defer(() => app.close());
    const queue = (await app.init()).get(QueueService);

    expect(await queue.waitFor(await queue.enqueue('a'))).toBe('private(1)');
  });

  it('stops start-up if one is missing', async () => {
    await expect(bed.start([], options)).rejects.toThrow(
      /Cannot make the interceptor Labelling in AppModule.*"?label/s,
    );
  });
});

it.each([
  [{}, 'interceptors must be an array'],
  [[undefined], 'interceptors[0] must be a class or an object with an intercept method'],
  [[wrapIn('a'), class Guard {}], 'interceptors[1] must be a class or an object with an intercept'],
])('refuses %j', async (interceptors: any, message) => {
  await expect(bed.start([], { interceptors })).rejects.toThrow(message);
});
