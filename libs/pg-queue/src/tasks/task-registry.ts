import { Injectable } from '@nestjs/common';
import { LazyModuleLoader, ModulesContainer } from '@nestjs/core';
import { Subject } from 'rxjs';
import { InvalidOptionError } from '../support/errors.js';
import { reasonOf, show } from '../support/text.js';
import { AppModules } from './app-modules.js';
import type { NestModule } from './app-modules.js';
import type { HandlerSpec } from './callee.js';
import { HandlerSources } from './handler-sources.js';
import { JobInterceptors } from './job-interceptors.js';
import type { Limits } from './limits.js';
import { discoverHandlers } from './task-discovery.js';
import { TaskHandler } from './task-handler.js';
import { TaskLayers } from './task-layers.js';
import { warnOfUnusedOptions } from './unused-options.js';

/** What decides which of the handlers run in this process. */
export abstract class TaskSettings {
  abstract readonly enabled: boolean;
  abstract readonly tasks: readonly string[] | undefined;
  abstract readonly concurrency: number;
  abstract readonly pools: ReadonlyMap<string, Limits>;
}

/** Who runs the handlers, and so must hear of those that come and go after start-up. */
export interface HandlerFollower {
  /** By rejecting, it refuses them. */
  added(handlers: readonly TaskHandler[]): Promise<void>;
  removed(): Promise<void>;
}

/** The app's handlers, by task. Until Nest has made all providers, use only `create`, `add` and `remove`. */
@Injectable()
export class TaskRegistry {
  /** Whether `settle` has succeeded. */
  settled = false;
  /** Emits as soon as handlers have been removed, for a worker that is not the follower's. */
  readonly removed$ = new Subject<void>();

  private readonly modules: AppModules;
  private readonly handlers = new Map<string, TaskHandler>();
  private readonly latecomers = new WeakSet<TaskHandler>();
  private discovered = false;
  private follower: HandlerFollower | undefined;

  constructor(
    container: ModulesContainer,
    loader: LazyModuleLoader,
    private readonly settings: TaskSettings,
    private readonly layers: TaskLayers,
    private readonly interceptors: JobInterceptors,
    private readonly sources: HandlerSources,
  ) {
    this.modules = new AppModules(container, loader, (loaded) => this.addFrom(loaded));
  }

  /** Every handler in the app. Throws if one is invalid, or two are for the same task. */
  all(): ReadonlyMap<string, TaskHandler> {
    if (!this.discovered) {
      const found = discoverHandlers(this.modules.all()).map((spec) => this.create(spec));
      this.insert(found);
      this.discovered = true;
      this.warnOf(found);
    }
    return this.handlers;
  }

  /** Adds the handlers of the sources, such as threads, that have not been opened yet. */
  openSources(): Promise<void> {
    this.all();
    return this.sources.open((specs) => this.add(specs.map((spec) => this.create(spec))));
  }

  /** The handlers that this process's worker runs. */
  selected(): TaskHandler[] {
    const handlers = this.all();
    const tasks = new Set(this.settings.tasks ?? handlers.keys());
    return [...tasks].flatMap((task) => handlers.get(task) ?? []);
  }

  /** Ends start-up: the tasks that options name must have their handlers by now. */
  settle(): void {
    if (this.settled) return;
    const handled = [...this.all().keys()];
    const unhandled = this.settings.tasks?.find((task) => !this.handlers.has(task));
    if (unhandled !== undefined) {
      throw new InvalidOptionError(
        `worker.tasks names ${show(unhandled)}, which has no handler. Tasks with one: ${handled.map(show).join(', ') || 'none'}.`,
      );
    }
    this.layers.warnOfTypos(handled);
    this.settled = true;
  }

  /** Whether a handler came after start-up, as those of a lazily loaded module do. */
  cameLate(handler: TaskHandler): boolean {
    return this.latecomers.has(handler);
  }

  onChange(follower: HandlerFollower): void {
    this.follower = follower;
  }

  /** Checks a handler's options, with the module's laid under and over them. */
  create({ task, options, batched, label, callee }: HandlerSpec): TaskHandler {
    try {
      const policy = this.layers.policyOf(task, options, batched);
      return new TaskHandler(policy, label, callee, this.interceptors);
    } catch (error) {
      throw new InvalidOptionError(`Cannot use the handler ${label}: ${reasonOf(error)}`);
    }
  }

  /**
   * Adds all of the handlers or none. It throws at once for a task that has a handler, or a pool
   * that does not exist, and rejects if the follower refuses them.
   */
  add(added: readonly TaskHandler[], late = this.settled): Promise<void> {
    this.insert(added);
    if (late) for (const handler of added) this.latecomers.add(handler);
    this.warnOf(added);
    if (!late || added.length === 0 || !this.follower) return Promise.resolve();
    return this.follower.added(added).catch(async (error: unknown) => {
      await this.remove(added);
      throw error;
    });
  }

  /** Their jobs that are running go on, and no other starts. */
  async remove(removed: readonly TaskHandler[]): Promise<void> {
    const present = removed.filter((handler) => !handler.removed);
    for (const handler of present) {
      handler.removed = true;
      this.handlers.delete(handler.policy.name);
    }
    if (present.length === 0) return;
    this.removed$.next();
    await this.follower?.removed();
  }

  private insert(added: readonly TaskHandler[]): void {
    const byTask = new Map<string, TaskHandler>();
    for (const handler of added) {
      const { name } = handler.policy;
      const rival = this.handlers.get(name) ?? byTask.get(name);
      if (rival) throw twoHandlers(rival, handler);
      this.sources.checkPoolOf(handler);
      byTask.set(name, handler);
    }
    for (const handler of this.runningHere(added)) this.slotsOf(handler);
    for (const [name, handler] of byTask) this.handlers.set(name, handler);
  }

  private async addFrom(modules: Iterable<NestModule>): Promise<void> {
    // Before start-up, the first look at the app will find them.
    if (!this.discovered) return;
    // A module may be loaded again, or import one that the app has already.
    const isNew = ({ policy, callee }: TaskHandler): boolean => {
      const known = this.handlers.get(policy.name)?.callee;
      return known?.type !== callee.type || known.method !== callee.method;
    };
    try {
      const found = discoverHandlers(modules).map((spec) => this.create(spec));
      await this.add(found.filter(isNew), true);
      if (this.settings.enabled) await this.openSources();
    } catch (error) {
      if (this.settings.enabled) this.sources.forgetClosed();
      throw error;
    }
  }

  private warnOf(handlers: readonly TaskHandler[]): void {
    for (const handler of this.runningHere(handlers))
      warnOfUnusedOptions(handler, this.slotsOf(handler));
  }

  private runningHere(handlers: readonly TaskHandler[]): TaskHandler[] {
    const { enabled, tasks } = this.settings;
    return handlers.filter(({ policy }) => enabled && (tasks?.includes(policy.name) ?? true));
  }

  /** Throws if the handler's pool does not exist. */
  private slotsOf({ policy, label }: TaskHandler): number {
    const { concurrency, pools } = this.settings;
    const slots = policy.pool === undefined ? concurrency : pools.get(policy.pool)?.concurrency;
    if (slots !== undefined) return slots;
    const known = [...pools.keys()].map(show).join(', ') || 'none';
    throw new InvalidOptionError(
      `The handler ${label} is in the pool ${show(policy.pool)}, which worker.pools does not have. Its pools: ${known}.`,
    );
  }
}

function twoHandlers(first: TaskHandler, second: TaskHandler): Error {
  const advice =
    first.callee.pool === second.callee.pool
      ? ''
      : '. A thread runs the handlers of every module that its own imports, so keep the providers that both sides need in a module without handlers.';
  return new InvalidOptionError(
    `Task ${show(first.policy.name)} has two handlers: ${first.label} and ${second.label}${advice}`,
  );
}
