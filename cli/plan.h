/* `stowage plan`: places the workloads of some manifests on their nodes. */
#pragma once

int plan_main(int argc, char **argv);
