export { TqlApplication } from './application.ts';
export { TqlHttpEndpoint } from './http-endpoint.ts';
export type { KafkaLinkProps } from './kafka-links.ts';
export type { StageLink } from './links.ts';
export type { StageProps, TqlApplicationProps } from './props.ts';
export { TqlStage } from './stage.ts';
export { TqlStoreApi, type TqlStoreApiProps } from './store-api.ts';
