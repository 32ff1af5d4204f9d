export { PgQueueDashboardModule } from './dashboard.module.js';
export type { DashboardRequest, PgQueueDashboardOptions } from './dashboard.options.js';
