"""A HELICS federate that knows nothing of fedmon. It charges for ten hours, and publishes its state of charge."""

import sys

import helics

info = helics.helicsCreateFederateInfo()
helics.helicsFederateInfoSetCoreInitString(info, f"--broker_address={sys.argv[1]} --local_interface=tcp://127.0.0.1")
federate = helics.helicsCreateValueFederate("Battery", info)
charge = helics.helicsFederateRegisterTypePublication(federate, "charge", "double", "")
helics.helicsFederateEnterExecutingMode(federate)
for hour in range(1, 11):
    helics.helicsFederateRequestTime(federate, 3600 * hour)
    helics.helicsPublicationPublishDouble(charge, 1 - 0.8 * 0.7**hour)
helics.helicsFederateDisconnect(federate)
