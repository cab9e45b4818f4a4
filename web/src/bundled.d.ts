// What `bundle.js` puts in.

declare const WORKER_SOURCE: string;
declare const ENGINE_GZIP_BASE64: string;

declare module "samples/*" {
  const text: string;
  export default text;
}
