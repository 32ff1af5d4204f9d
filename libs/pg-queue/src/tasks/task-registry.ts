import { Injectable } from '@nestjs/common';
import { LazyModuleLoader, ModulesContainer } from '@nestjs/core';
import { InvalidOptionError } from '../support/errors.js';
import { show } from '../support/text.js';
import { AppModules } from './app-modules.js';
import type { NestModule } from './app-modules.js';
import type { Limits } from './limits.js';
import { discoverHandlers } from './task-discovery.js';
import type { TaskHandler } from './task-handler.js';
import { TaskLayers } from './task-layers.js';
import { warnOfUnusedOptions } from './unused-options.js';

/** What decides which of the handlers run in this process. */
export abstract class TaskSettings {
  abstract readonly enabled: boolean;
  abstract readonly tasks: readonly string[] | undefined;
  abstract readonly concurrency: number;
  abstract readonly pools: ReadonlyMap<string, Limits>;
}

/** The app's handlers, by task. Use it only once Nest has made all providers. */
@Injectable()
export class TaskRegistry {
  private readonly modules: AppModules;
  private handlers: Map<string, TaskHandler> | undefined;
  private readonly latecomers = new WeakSet<TaskHandler>();
  private follower: (() => Promise<void>) | undefined;

  constructor(
    container: ModulesContainer,
    loader: LazyModuleLoader,
    private readonly settings: TaskSettings,
    private readonly layers: TaskLayers,
  ) {
    this.modules = new AppModules(container, loader, (loaded) => this.addFrom(loaded));
  }

  /** Every handler in the app. Throws if one is invalid, or two are for the same task. */
  all(): ReadonlyMap<string, TaskHandler> {
    if (!this.handlers) {
      const found = discoverHandlers(this.modules.all(), this.layers);
      this.handlers = byTask(found);
      this.warnOf(found);
      this.layers.warnOfTypos([...this.handlers.keys()]);
    }
    return this.handlers;
  }

  /** The handlers that this process's worker runs. */
  selected(): TaskHandler[] {
    const handlers = this.all();
    return [...new Set(this.settings.tasks ?? handlers.keys())].map((task) => {
      const handler = handlers.get(task);
      if (handler) return handler;
      const known = [...handlers.keys()].map(show).join(', ') || 'none';
      throw new InvalidOptionError(
        `worker.tasks names ${show(task)}, which has no handler. Tasks with one: ${known}.`,
      );
    });
  }

  /** Whether a handler came after start-up, as those of a lazily loaded module do. */
  cameLate(handler: TaskHandler): boolean {
    return this.latecomers.has(handler);
  }

  /** Sets who is told when the handlers change. By rejecting, it refuses the new ones. */
  onChange(follower: () => Promise<void>): void {
    this.follower = follower;
  }

  /** Adds all of the handlers or, if it rejects, none. */
  async add(added: readonly TaskHandler[]): Promise<void> {
    if (added.length === 0) return;
    for (const handler of this.runningHere(added)) this.slotsOf(handler);
    this.handlers = byTask([...this.all().values(), ...added]);
    for (const handler of added) this.latecomers.add(handler);
    try {
      await this.follower?.();
    } catch (error) {
      await this.remove(added);
      throw error;
    }
    this.warnOf(added);
  }

  /** Their jobs that are running go on, and no other starts. */
  async remove(removed: readonly TaskHandler[]): Promise<void> {
    this.handlers = byTask([...this.all().values()].filter((one) => !removed.includes(one)));
    await this.follower?.();
  }

  private async addFrom(modules: Iterable<NestModule>): Promise<void> {
    const known = this.handlers;
    // Before start-up, the first look at the app will find them.
    if (!known) return;
    // A module may be loaded again, or import one that the app has already.
    const isNew = (handler: TaskHandler): boolean =>
      !known.get(handler.policy.name)?.isSameMethodAs(handler);
    await this.add(discoverHandlers(modules, this.layers).filter(isNew));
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

function byTask(found: TaskHandler[]): Map<string, TaskHandler> {
  const handlers = new Map<string, TaskHandler>();
  for (const handler of found) {
    const { name } = handler.policy;
    const rival = handlers.get(name);
    if (rival) {
      throw new InvalidOptionError(
        `Task ${show(name)} has two handlers: ${rival.label} and ${handler.label}`,
      );
    }
    handlers.set(name, handler);
  }
  return handlers;
}
