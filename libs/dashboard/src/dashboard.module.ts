import { ConfigurableModuleBuilder, Controller, Module, VERSION_NEUTRAL } from '@nestjs/common';
import type { ConfigurableModuleAsyncOptions, DynamicModule } from '@nestjs/common';
import { DashboardActions } from './dashboard-actions.js';
import { DashboardPages } from './dashboard-pages.js';
import { DashboardController } from './dashboard.controller.js';
import { DashboardSettings } from './dashboard.options.js';
import type { PgQueueDashboardOptions } from './dashboard.options.js';
import { InspectionModule } from './inspection/inspection.module.js';
import { PayloadEditor } from './payload-editor.js';

type AsyncOptions = ConfigurableModuleAsyncOptions<
  PgQueueDashboardOptions,
  'createPgQueueDashboardOptions'
> &
  Pick<PgQueueDashboardOptions, 'path'>;

const { ConfigurableModuleClass, MODULE_OPTIONS_TOKEN } =
  new ConfigurableModuleBuilder<PgQueueDashboardOptions>({
    moduleName: 'PgQueueDashboard',
    alwaysTransient: true,
  })
    .setFactoryMethodName('createPgQueueDashboardOptions')
    .build();

/** A web page for watching and operating the queue, on Express or Fastify. It needs `PgQueueModule`. */
@Module({
  imports: [InspectionModule],
  providers: [DashboardPages, DashboardActions, PayloadEditor],
})
export class PgQueueDashboardModule extends ConfigurableModuleClass {
  /** Serves the dashboard to those whom `authorize` lets in. */
  static override register(options: PgQueueDashboardOptions): DynamicModule {
    return withController(super.register(options));
  }

  /** Like `register`, with options from other providers. `path` may also be given beside them. */
  static override registerAsync(options: AsyncOptions): DynamicModule {
    return withController(super.registerAsync(options), options.path);
  }
}

/**
 * A controller's path is metadata on its class, so each registration gets a class of its own. Nest
 * reads that only after it has made the providers, which lets the path come from a factory.
 */
function withController(module: DynamicModule, defaultPath?: string): DynamicModule {
  @Controller()
  class PgQueueDashboardController extends DashboardController {}

  const settings = {
    provide: DashboardSettings,
    inject: [MODULE_OPTIONS_TOKEN],
    useFactory: (options: PgQueueDashboardOptions) => {
      const checked = new DashboardSettings(options, defaultPath);
      Controller({ path: checked.path, version: VERSION_NEUTRAL })(PgQueueDashboardController);
      return checked;
    },
  };
  return {
    ...module,
    controllers: [PgQueueDashboardController],
    providers: [...(module.providers ?? []), settings],
  };
}
