<?xml version="1.0" encoding="UTF-8"?>
<!--
  For jgt sim and the tests, which must not lose a first message. Fast DDS 3 matches an endpoint of
  a type that is new to it only after asking the other side for that type. So one topic can connect
  seconds after the others, and neither end can tell. Both ends have the types here anyway.
-->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="ordered_discovery" is_default_profile="true">
    <rtps>
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.type_propagation</name>
            <value>disabled</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
