export {
  addFlags,
  type FrameworkCall as Server,
  fixedPortsOf,
  frameworkCallOf as serverOf,
  obstacleOf,
  type PortArgument as PortSetting,
  quoteArgument as quoteSetting,
} from "./framework-call";
